"""What users store: the files of results, their verification, and all that older files need."""
