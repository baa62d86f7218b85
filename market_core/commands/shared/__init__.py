"""What the commands share: their flags, reading their files, and writing their answers."""
