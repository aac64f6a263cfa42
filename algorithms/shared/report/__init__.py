"""The HTML report: its page, plots and common sections."""
