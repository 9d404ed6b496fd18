"""The motion of minor planets, with its derivatives."""
