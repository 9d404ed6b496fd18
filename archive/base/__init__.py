"""What every part of the archive shares: errors, units, time scales, the record. No SQL."""
