"""What every layer uses: types, warnings, options, text, tables and running work."""
