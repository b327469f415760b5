"""From arrays, frames and files to checked columns, samples and panels."""
