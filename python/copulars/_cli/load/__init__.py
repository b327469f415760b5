"""From the file flags to a frame that the library takes."""
