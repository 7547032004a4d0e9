//! What each construct of the three schema languages accepts and refuses. Where xmllint reads the language, it must agree.

use super::xmllint::{self, Xmllint};
use crate::support::Sandbox;

/// The first file is the schema.
#[track_caller]
fn judges_by(files: &[(&str, &str)], valid: &[&str], invalid: &[&str]) {
    let (sandbox, schema) = (Sandbox::new(), files[0].0);
    files.iter().for_each(|(name, text)| _ = sandbox.write(name, text));
    let xmllint = (!schema.ends_with(".rnc") && xmllint::is_installed()).then(|| Xmllint::by(sandbox.path(schema)));
    for (documents, status) in [(valid, 0), (invalid, 1)] {
        for document in documents {
            let outcome = sandbox.run_with_input(&["validate", "--schema", schema], document);
            assert_eq!(outcome.status, status, "{document}\n{}", outcome.stderr);
            let refusal = xmllint.as_ref().map(|xmllint| xmllint.refusal(document));
            assert!(
                refusal.as_ref().is_none_or(|it| it.is_some() == (status == 1)),
                "xmllint on {document}: {refusal:?}"
            );
        }
    }
}

pub fn xsd(body: &str) -> String {
    format!("<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema'>{body}</xs:schema>")
}

/// A schema whose root `r` has a complex type with this body.
pub fn xsd_root(body: &str, others: &str) -> String {
    xsd(&format!("<xs:element name='r'><xs:complexType>{body}</xs:complexType></xs:element>{others}"))
}

const XSI: &str = "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";

#[track_caller]
fn is_refused(name: &str, schema: &str, code: &str) {
    let outcome = Sandbox::new().write(name, schema).run(&["check", name, "--message-format", "json"]).exits(1);
    assert_eq!(outcome.diagnostics()[0]["code"], code, "{}", outcome.stderr);
}

#[test]
fn dtd_content_models() {
    let dtd = "<!ELEMENT r (a, (b | c)*, d?)> <!ELEMENT a EMPTY> <!ELEMENT b (#PCDATA | a)*> <!ELEMENT c ANY> <!ELEMENT d (a+)>";
    judges_by(
        &[("s.dtd", dtd)],
        &["<r><a/></r>", "<r> <a/> <b>x<a/>y</b><c>z<b/></c><d><a/><a/></d></r>"],
        &[
            "<r/>",
            "<r>x<a/></r>",
            "<r><a> </a></r>",
            "<r><a/><b><c/></b></r>",
            "<r><a/><c><e/></c></r>",
            "<r><a/><d/></r>",
        ],
    );
}

#[test]
fn dtd_attributes() {
    let dtd = "<!ELEMENT r (r*)> <!NOTATION png SYSTEM 'png'> <!ENTITY logo SYSTEM 'l.png' NDATA png>
        <!ATTLIST r n NMTOKEN #REQUIRED k (x | y) 'x' v CDATA #FIXED '1' id ID #IMPLIED to IDREFS #IMPLIED src ENTITY #IMPLIED>";
    judges_by(
        &[("s.dtd", dtd)],
        &["<r n='1'/>", "<r n='1' k='y' v='1' to='b a' id='a' src='logo'><r n='2' id='b'/></r>"],
        &[
            "<r/>",
            "<r n='1 2'/>",
            "<r n='1' k='z'/>",
            "<r n='1' v='2'/>",
            "<r n='1' other=''/>",
            "<r n='1' to='a'/>",
            "<r n='1' src='icon'/>",
            "<r n='1' id='a'><r n='2' id='a'/></r>",
        ],
    );
}

#[test]
fn dtd_parameter_entities_and_sections() {
    let dtd = "<!ENTITY % on 'INCLUDE'> <!ENTITY % inline 'a'> <!ENTITY % inline 'b'> <!ENTITY % part SYSTEM 'part.mod'> %part;
        <![%on;[ <!ELEMENT r (%inline;)*> ]]> <![IGNORE[ <!ELEMENT c EMPTY> ]]>";
    let part = "<!ELEMENT a EMPTY> <!ELEMENT b EMPTY>";
    judges_by(&[("s.dtd", dtd), ("part.mod", part)], &["<r><a/><a/></r>"], &["<r><b/></r>", "<c/>"]);
}

#[test]
fn dtd_names_are_literal() {
    let dtd = "<!ELEMENT p:r EMPTY> <!ATTLIST p:r xmlns:p CDATA #FIXED 'urn:p'>";
    judges_by(
        &[("s.dtd", dtd)],
        &["<p:r xmlns:p='urn:p'/>"],
        &["<r xmlns='urn:p'/>", "<p:r xmlns:p='urn:p' xmlns:q='urn:q'/>"],
    );
}

#[test]
fn xsd_particles_and_counts() {
    let body = "<xs:sequence><xs:element name='a' minOccurs='2' maxOccurs='40'/><xs:group ref='g' minOccurs='0'/></xs:sequence>";
    let group = "<xs:group name='g'><xs:choice><xs:element name='b'/><xs:element name='c'/></xs:choice></xs:group>";
    let many = |count: usize| format!("<r>{}<c/></r>", "<a/>".repeat(count));
    judges_by(
        &[("s.xsd", &xsd_root(body, group))],
        &[&many(2), &many(40)],
        &[&many(1), &many(41), "<r><a/><a/><b/><c/></r>"],
    );
}

#[test]
fn xsd_wide_all_groups() {
    let optional: String = (0..20).map(|index| format!("<xs:element name='f{index}' minOccurs='0'/>")).collect();
    let schema = xsd_root(&format!("<xs:all minOccurs='0'><xs:element name='k'/>{optional}</xs:all>"), "");
    judges_by(
        &[("s.xsd", &schema)],
        &["<r/>", "<r><k/></r>", "<r><f9/><k/><f1/></r>"],
        &["<r><f1/></r>", "<r><k/><k/></r>", "<r><f3/><k/><f3/></r>"],
    );
}

#[test]
fn xsd_facets_lists_and_unions() {
    let types = "<xs:simpleType name='Small'><xs:restriction base='xs:int'><xs:maxExclusive value='10'/></xs:restriction></xs:simpleType>
        <xs:simpleType name='Code'><xs:restriction base='xs:token'><xs:pattern value='\\p{Lu}{2}'/></xs:restriction></xs:simpleType>
        <xs:simpleType name='Either'><xs:union memberTypes='Small Code xs:date'/></xs:simpleType>
        <xs:element name='r'><xs:simpleType><xs:list itemType='Either'/></xs:simpleType></xs:element>";
    judges_by(
        &[("s.xsd", &xsd(types))],
        &["<r/>", "<r> 09 ÉA\n2020-02-29 </r>"],
        &["<r>10</r>", "<r>ab</r>", "<r>2021-02-29</r>"],
    );
}

#[test]
fn xsd_derived_types_and_nil() {
    let schema = xsd("<xs:element name='r' type='Base' nillable='true'/>
        <xs:complexType name='Base'><xs:sequence><xs:element name='a'/></xs:sequence></xs:complexType>
        <xs:complexType name='More'><xs:complexContent><xs:extension base='Base'>
          <xs:sequence><xs:element name='b'/></xs:sequence></xs:extension></xs:complexContent></xs:complexType>");
    let root = |attribute: &str, content: &str| format!("<r {XSI} {attribute}>{content}</r>");
    judges_by(
        &[("s.xsd", &schema)],
        &[&root("", "<a/>"), &root("xsi:type='More'", "<a/><b/>"), &root("xsi:nil='true'", "")],
        &[
            &root("", "<a/><b/>"),
            &root("xsi:type='More'", "<a/>"),
            &root("xsi:type='None'", "<a/>"),
            &root("xsi:nil='1'", "<a/>"),
        ],
    );
}

#[test]
fn xsd_ids_are_told_from_names_on_elements_that_are_otherwise_alike() {
    let child = |kind: &str| format!("<xs:element name='i' type='xs:{kind}' maxOccurs='2'/>");
    let inner = format!(
        "<xs:element name='in'><xs:complexType><xs:sequence>{}</xs:sequence></xs:complexType></xs:element>",
        child("ID")
    );
    let schema = xsd_root(&format!("<xs:sequence>{}{inner}</xs:sequence>", child("NCName")), "");
    judges_by(&[("s.xsd", &schema)], &["<r><i>a</i><i>a</i><in><i>a</i></in></r>"], &[]);
}

#[test]
fn xsd_substitution_groups_and_fixed_values() {
    let others = "<xs:element name='head' type='xs:decimal' abstract='true'/>
        <xs:element name='n' type='xs:int' substitutionGroup='head'/><xs:element name='m' substitutionGroup='n' default='3'/>";
    let body =
        "<xs:sequence><xs:element ref='head'/></xs:sequence><xs:attribute name='v' type='xs:decimal' fixed='1'/>";
    judges_by(
        &[("s.xsd", &xsd_root(body, others))],
        &["<r v='1.0'><n>1</n></r>", "<r><m/></r>"],
        &["<r><head>1</head></r>", "<r><n>1.5</n></r>", "<r v='2'><m/></r>"],
    );
}

#[test]
fn xsd_wildcards() {
    let with = |mode: &str| {
        let any = format!("<xs:sequence><xs:any processContents='{mode}'/></xs:sequence>");
        xsd_root(&any, "<xs:element name='n' type='xs:int'/>")
    };
    let [good, bad, unknown, deep] = ["<r><n>1</n></r>", "<r><n>x</n></r>", "<r><u/></r>", "<r><u><n>x</n></u></r>"];
    judges_by(&[("s.xsd", &with("strict"))], &[good], &[bad, unknown]);
    judges_by(&[("s.xsd", &with("lax"))], &[good, unknown], &[bad, deep]);
    judges_by(&[("s.xsd", &with("skip"))], &[bad, deep], &["<r/>"]);
}

#[test]
fn xsd_keys_compare_values() {
    let schema = xsd("<xs:element name='r'><xs:complexType><xs:sequence><xs:element name='i' maxOccurs='unbounded'>
          <xs:complexType><xs:attribute name='k' type='xs:int'/><xs:attribute name='to' type='xs:int'/></xs:complexType>
        </xs:element></xs:sequence></xs:complexType>
        <xs:key name='k'><xs:selector xpath='i'/><xs:field xpath='@k'/></xs:key>
        <xs:keyref name='to' refer='k'><xs:selector xpath='i'/><xs:field xpath='@to'/></xs:keyref></xs:element>");
    judges_by(
        &[("s.xsd", &schema)],
        &["<r><i k='1' to='02'/><i k='2'/></r>"],
        &["<r><i k='1'/><i k='01'/></r>", "<r><i/></r>", "<r><i k='1' to='2'/></r>"],
    );
}

#[test]
fn xsd_includes_take_the_namespace_and_imports_keep_theirs() {
    let main = "<schema xmlns='http://www.w3.org/2001/XMLSchema' xmlns:m='urn:m' targetNamespace='urn:m'>
        <include schemaLocation='part.xsd'/><import namespace='http://www.w3.org/XML/1998/namespace' schemaLocation='lang.xsd'/>
        <element name='r'><complexType><sequence><element ref='m:a'/><element name='b'/></sequence>
        <attribute ref='xml:lang'/></complexType></element></schema>";
    let lang =
        "<schema xmlns='http://www.w3.org/2001/XMLSchema' targetNamespace='http://www.w3.org/XML/1998/namespace'>
        <attribute name='lang' type='language'/></schema>";
    judges_by(
        &[("s.xsd", main), ("part.xsd", &xsd("<xs:element name='a'/>")), ("lang.xsd", lang)],
        &["<m:r xmlns:m='urn:m' xml:lang='en'><m:a/><b/></m:r>"],
        &["<r xmlns='urn:m'><a/><b/></r>", "<m:r xmlns:m='urn:m' xml:lang='1'><m:a/><b/></m:r>"],
    );
}

#[test]
fn incorrect_schemas_are_refused() {
    let ambiguous = "<xs:sequence><xs:element name='a' minOccurs='0'/><xs:element name='a'/></xs:sequence>";
    for schema in [xsd_root(ambiguous, ""), xsd("<xs:element name='r' type='Missing'/>"), xsd("<xs:elephant/>")] {
        Sandbox::new().write("s.xsd", schema).run(&["check", "s.xsd"]).exits(1);
    }
    is_refused("s.rnc", "start = a  a = a | element r { empty }", "bad-schema");
    is_refused("s.rnc", "element r { attribute a { text }, attribute a { text } }", "bad-schema");
    is_refused("s.rnc", "element r { element a { empty } & element a { empty } }", "bad-schema");
}

#[test]
fn relax_ng_attributes_choose_the_content() {
    let schema = "<element name='r' xmlns='http://relaxng.org/ns/structure/1.0'><choice>
        <group><attribute name='k'><value>a</value></attribute><element name='a'><empty/></element></group>
        <group><attribute name='k'><value>b</value></attribute><text/></group></choice></element>";
    judges_by(
        &[("s.rng", schema)],
        &["<r k=' a '><a> </a></r>", "<r k='b'>x</r>"],
        &["<r k='b'><a/></r>", "<r k='a'/>", "<r/>"],
    );
}

#[test]
fn relax_ng_name_classes_and_data() {
    let schema = "<element xmlns='http://relaxng.org/ns/structure/1.0' datatypeLibrary='http://www.w3.org/2001/XMLSchema-datatypes'>
        <nsName ns='urn:a'><except><name ns='urn:a'>no</name></except></nsName>
        <list><data type='int'><param name='minInclusive'>1</param></data>
        <data type='token'><except><value>bad</value></except></data></list></element>";
    judges_by(
        &[("s.rng", schema)],
        &["<x xmlns='urn:a'>1 good</x>"],
        &[
            "<no xmlns='urn:a'>1 good</no>",
            "<x>1 good</x>",
            "<x xmlns='urn:a'>0 good</x>",
            "<x xmlns='urn:a'>1 bad</x>",
        ],
    );
}

#[test]
fn relax_ng_interleaves_and_mixes() {
    let schema = "element r { mixed { (element a { empty }, element b { empty }) & element c { empty }* } }";
    judges_by(&[("s.rnc", schema)], &["<r>x<a/><c/>y<c/><b/></r>"], &["<r><b/><a/></r>", "<r><a/><c/></r>"]);
}

#[test]
fn relax_ng_grammars_are_included_and_combined() {
    let base = "start = element r { item* }  item = element a { empty }  extra = element gone { empty }";
    let schema = "include 'base.rnc' { extra = element b { empty } }  item |= extra | element in { grammar { start = parent item } }";
    judges_by(
        &[("s.rnc", schema), ("base.rnc", base)],
        &["<r><a/><b/><in><b/></in></r>"],
        &["<r><gone/></r>", "<r><in/></r>"],
    );
}
