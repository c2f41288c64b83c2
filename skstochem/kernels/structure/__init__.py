"""What ties rows or components together: gates, groups and truncation."""
