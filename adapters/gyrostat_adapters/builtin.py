"""The plugins that know a host or a file format. Importing them imports no host."""
