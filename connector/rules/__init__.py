"""What a board means for planning: one path from a tracker or a spreadsheet to a backlog."""
