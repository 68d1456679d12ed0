# Uses every key of a total's file.
name: every-total
total_of: [book.yaml]
