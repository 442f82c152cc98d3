"""What every package uses: errors, notices, periods, text and tables, and workers."""
