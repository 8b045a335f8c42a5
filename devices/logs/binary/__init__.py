"""Files that are not text, each brought to a grid."""
