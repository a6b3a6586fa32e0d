"""What depends only on time and orbit, computed once and interpolated."""
