"""The page and the workbook of a stored round."""
