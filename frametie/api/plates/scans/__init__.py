"""The API for the way from a scan to a report: measuring, identifying and reporting."""
