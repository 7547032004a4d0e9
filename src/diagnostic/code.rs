//! What kind of mistake a diagnostic is about. docs/diagnostics.md explains each, and a released spelling never changes.

macro_rules! codes {
    ($($variant:ident = $spelling:literal,)*) => {
        /// Named after the user's mistake.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Code {
            $($variant,)*
        }

        impl Code {
            #[cfg(test)]
            const ALL: &[Code] = &[$(Code::$variant,)*];

            pub fn spelling(self) -> &'static str {
                match self {
                    $(Code::$variant => $spelling,)*
                }
            }
        }
    };
}

codes! {
    // Reading a program
    SyntaxError = "syntax-error",
    SyntaxBadLiteral = "syntax-bad-literal",
    SyntaxTooDeep = "syntax-too-deep",
    UnknownName = "unknown-name",
    DuplicateName = "duplicate-name",
    AmbiguousName = "ambiguous-name",
    ImportCycle = "import-cycle",
    BadName = "bad-name",
    UnknownFormat = "unknown-format",
    BadOption = "bad-option",
    UnguardedRecursion = "unguarded-recursion",
    UnmatchedContent = "unmatched-content",
    MisplacedMark = "misplaced-mark",
    NotAPattern = "not-a-pattern",
    NotAType = "not-a-type",
    NotAValueSet = "not-a-value-set",
    NotATable = "not-a-table",
    NotAssignable = "not-assignable",
    MisplacedJump = "misplaced-jump",
    CyclicConstant = "cyclic-constant",
    WrongType = "wrong-type",
    WrongArguments = "wrong-arguments",
    BadRegex = "bad-regex",
    StreamEscapes = "stream-escapes",
    NoMain = "no-main",

    // Proving a program
    MissingElement = "missing-element",
    RepeatedElement = "repeated-element",
    StreamInUse = "stream-in-use",
    MissingText = "missing-text",
    MissingAttribute = "missing-attribute",
    MissingNode = "missing-node",
    MissingCase = "missing-case",
    UnmatchedValue = "unmatched-value",
    BadConversion = "bad-conversion",
    UnexpectedToken = "unexpected-token",
    UnreadContent = "unread-content",
    UnreadInput = "unread-input",
    ReadPastEnd = "read-past-end",
    RejectedInput = "rejected-input",
    UnmatchedBody = "unmatched-body",
    OutsideEffect = "outside-effect",
    ReadsTooFar = "reads-too-far",
    ReadsTooLittle = "reads-too-little",
    UndeclaredEffect = "undeclared-effect",
    SameStream = "same-stream",
    InvalidOutput = "invalid-output",
    InvalidOutputText = "invalid-output-text",
    IllFormedOutput = "ill-formed-output",
    NoInputAccepted = "no-input-accepted",
    NeedsSignature = "needs-signature",
    NotCovered = "not-covered",
    CheckedAtRunTime = "checked-at-run-time",
    Undecided = "undecided",

    // Warnings
    NeverMatches = "never-matches",
    UnclearDefault = "unclear-default",
    NeverPresent = "never-present",
    IdleLoop = "idle-loop",
    UnusedName = "unused-name",

    // Running a program
    Aborted = "aborted",
    Overflow = "overflow",
    DivisionByZero = "division-by-zero",
    BadArgument = "bad-argument",
    ReadFailed = "read-failed",
    CallLimit = "call-limit",
    StepLimit = "step-limit",
    Cancelled = "cancelled",
    MemoryLimit = "memory-limit",
    Summary = "summary",

    // Reading a document
    MalformedXml = "malformed-xml",
    MismatchedTag = "mismatched-tag",
    TruncatedInput = "truncated-input",
    BadCharacter = "bad-character",
    BadEncoding = "bad-encoding",
    Repaired = "repaired",
    SkippedElement = "skipped-element",
    DamagedArchive = "damaged-archive",
    UndeclaredPrefix = "undeclared-prefix",
    UndeclaredEntity = "undeclared-entity",
    RecursiveEntity = "recursive-entity",
    ExternalEntity = "external-entity",
    UnloadableDtd = "unloadable-dtd",
    MalformedDtd = "malformed-dtd",
    MalformedInput = "malformed-input",
    InputLimit = "input-limit",

    // Validating a document
    InvalidElement = "invalid-element",
    IncompleteContent = "incomplete-content",
    InvalidAttribute = "invalid-attribute",
    InvalidText = "invalid-text",
    InvalidName = "invalid-name",
    DuplicateId = "duplicate-id",
    UnknownId = "unknown-id",
    UnknownEntity = "unknown-entity",
    DuplicateKey = "duplicate-key",
    BadKey = "bad-key",
    UnknownKey = "unknown-key",
    NotStandalone = "not-standalone",
    NoDoctype = "no-doctype",
    TooManyErrors = "too-many-errors",

    // Schemas
    BadSchema = "bad-schema",
    InvalidDtd = "invalid-dtd",
    UnknownDefinition = "unknown-definition",
    DuplicateDefinition = "duplicate-definition",
    CircularDefinition = "circular-definition",
    AmbiguousContent = "ambiguous-content",
    BadDerivation = "bad-derivation",
    BadRestriction = "bad-restriction",
    BadFacet = "bad-facet",
    BadPattern = "bad-pattern",
    BadImport = "bad-import",
    MissingSchema = "missing-schema",
    SchemaTooLarge = "schema-too-large",
    Unsupported = "unsupported",
    EmptyType = "empty-type",
    NotIncluded = "not-included",
    TooLarge = "too-large",

    // Commands
    WrongCall = "wrong-call",
    UnreadableFile = "unreadable-file",
    UnwritableFile = "unwritable-file",
    BadQuery = "bad-query",
    NestingLimit = "nesting-limit",
    DefaultNamespace = "default-namespace",
    NotFormatted = "not-formatted",
    CannotFormat = "cannot-format",

    // JSON, CSV, Parquet and many files
    MarkupDropped = "markup-dropped",
    AttributesLeftOut = "attributes-left-out",
    GuardedCells = "guarded-cells",
    UnfitValue = "unfit-value",
    DuplicateMember = "duplicate-member",
    MissingMember = "missing-member",
    UnknownMember = "unknown-member",
    MisshapenValue = "misshapen-value",
    UnclearTable = "unclear-table",
    ChosenRecords = "chosen-records",
    OtherFormat = "other-format",
    BadFileName = "bad-file-name",
}

impl Code {
    /// The parser of programs has raised it.
    #[cfg(test)]
    pub fn is_of_syntax(self) -> bool {
        matches!(self, Code::SyntaxError | Code::SyntaxBadLiteral | Code::SyntaxTooDeep)
    }

    /// What is written is not of the output's type, or not of its format.
    pub fn is_of_output(self) -> bool {
        matches!(self, Code::InvalidOutput | Code::InvalidOutputText | Code::IllFormedOutput)
    }
}

impl std::fmt::Display for Code {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.spelling())
    }
}

#[test]
fn the_manual_explains_just_these_codes() {
    use std::collections::BTreeSet;
    let headings = include_str!("../../docs/diagnostics.md").lines().filter_map(|line| line.strip_prefix("### "));
    assert_eq!(BTreeSet::from_iter(headings), BTreeSet::from_iter(Code::ALL.iter().map(|code| code.spelling())));
}
