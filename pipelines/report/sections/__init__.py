"""What each section of the report says, ready for its template."""
