"""articles.py lxml|xml2arrow FILE: what articles.lstr does, as the users of those libraries would write it."""
import json
import pathlib
import sys


def with_lxml(file: str) -> None:
    from lxml import etree

    for _, article in etree.iterparse(file, tag="Article"):
        citation = article.find("Citation")
        year = citation.findtext(".//Year")
        row = {
            "id": int(citation.findtext("Id")),
            "title": citation.findtext("Title"),
            "journal": citation.findtext("Journal/Name"),
            "year": year and int(year),
            "author": [name.text for name in citation.iter("LastName")],
            "doi": article.findtext("Ids/Ref[@Type='doi']"),
        }
        present = {key: value for key, value in row.items() if value is not None}
        print(json.dumps(present, ensure_ascii=False, separators=(",", ":")))
        article.clear()
        while article.getprevious() is not None:
            del article.getparent()[0]


def with_xml2arrow(file: str) -> None:
    """It has no lists and no tests of attributes, so the authors and references are tables of their own."""
    import pyarrow
    import pyarrow.parquet
    from xml2arrow import XmlToArrowParser

    tables = XmlToArrowParser(str(pathlib.Path(__file__).with_name("articles.yaml"))).parse(file)
    for name, batch in tables.items():
        pyarrow.parquet.write_table(pyarrow.Table.from_batches([batch]), f"{name}.parquet")


sys.stdout.reconfigure(encoding="utf-8")
{"lxml": with_lxml, "xml2arrow": with_xml2arrow}[sys.argv[1]](sys.argv[2])
