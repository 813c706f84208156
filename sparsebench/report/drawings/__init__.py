"""What figures show, as plain data that can be saved, and drawn for any page style."""
