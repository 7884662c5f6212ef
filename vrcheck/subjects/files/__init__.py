"""Private: readers of the files that runs made elsewhere leave behind."""
