"""One message a day or week, in place of each ordinary alert."""
