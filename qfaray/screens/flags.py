"""The reading options in words, for `--help` and `help()`. It imports nothing heavy."""

# Every flag may be repeated, and a value may start with "control:" or "query:".
READING_FLAGS: dict[str, tuple[str | None, str]] = {
    "experiment": ("FILE", "Colonyzer's experiment description."),
    "library": ("FILE", "Colonyzer's library description."),
    "gene_names": ("FILE", "Two columns, ORF and gene, or SGD's features table."),
    "layout": ("FILE", "The ORF at each position of a plate, as a grid or a list."),
    "expand_layout": (
        None,
        "Each position of the layout is a block of adjacent colonies, as 96 pinned to 384.",
    ),
    "files": ("PATTERN", "What the files' names say, such as '{condition}_{plate}_{time}.csv'."),
    "samples": (
        "FILE",
        "A sample sheet: for each file, sheet or plate, any of its plate, time, condition, "
        "master_plate, replicate, series and dose.",
    ),
    "columns": ("ROLE=HEADER", "Say what a column holds, such as density=Signal."),
    "sheet": ("NAME", "The sheet of a workbook, or the table in an R workspace."),
    "read": ("NAME", "Of several reads in a plate reader's export, part of one's title."),
    "treatment": (
        "VALUE",
        "Keep this treatment; repeat to pool several. Here and in the other reading flags, "
        "control:VALUE or query:VALUE applies to one screen of a pair.",
    ),
    "medium": ("VALUE", "Keep this medium."),
    "genetic_background": ("VALUE", "Keep this genetic background."),
    "condition": ("VALUE", "Keep this value of a column called condition."),
    "screen": ("NAME", "Keep this screen."),
    "plate": ("NAME", "Keep this barcode or master plate."),
    "drop_plate": ("NAME", "Drop this barcode or master plate."),
    "drop_edges": (None, "Drop the outer rows and columns of each plate."),
    "drop": ("NAME", "Drop this ORF or gene."),
    "drop_file": ("FILE", "Drop the ORFs or genes listed here, one a line."),
    "time_unit": ("UNIT", "days, hours, minutes or seconds, if the file does not say."),
    "inoculated": ("WHEN", "When plates were inoculated, for timestamps with no start."),
    "time_range": (
        "START-END",
        "Keep the readings between these times, such as 2h-24h or 0-1.5d. Bare numbers are in "
        "the file's own unit.",
    ),
    "blank": (
        "wells|first|NUMBER",
        "Subtract a background: the layout's blanks for each plate and time, each curve's first "
        "readings, or a number. 0 says that there is none.",
    ),
    "density_scale": ("NUMBER", "Divide densities by this, so that none is above 1."),
    "decimal": ("MARK", "'.' or ',', where a number such as 1,234 is ambiguous."),
    "date_order": ("ORDER", "dmy, mdy or ymd, where a date such as 01/02/2024 is ambiguous."),
    "encoding": ("NAME", "The code page of a text file, such as cp1250."),
}
