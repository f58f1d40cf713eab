"""The readers and writers of CSV files as spreadsheets save them."""
