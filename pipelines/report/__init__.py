"""The results for people: report.html, the plots of one item, and the Excel workbook."""
