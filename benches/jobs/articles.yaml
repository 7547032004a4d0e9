tables:
  - name: articles
    xml_path: /Articles
    levels: [article]
    fields:
      - { name: id, xml_path: /Articles/Article/Citation/Id, data_type: Int64 }
      - { name: title, xml_path: /Articles/Article/Citation/Title, data_type: Utf8 }
      - { name: journal, xml_path: /Articles/Article/Citation/Journal/Name, data_type: Utf8 }
      - { name: year, xml_path: /Articles/Article/Citation/Journal/Date/Year, data_type: Int64, nullable: true }
  - name: authors
    xml_path: /Articles/Article/Citation/Authors
    levels: [article, author]
    fields:
      - { name: name, xml_path: /Articles/Article/Citation/Authors/Author/LastName, data_type: Utf8, nullable: true }
  - name: references
    xml_path: /Articles/Article/Ids
    levels: [article, reference]
    fields:
      - { name: type, xml_path: /Articles/Article/Ids/Ref/@Type, data_type: Utf8 }
      - { name: value, xml_path: /Articles/Article/Ids/Ref, data_type: Utf8 }
