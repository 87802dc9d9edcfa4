//! The kinds of input file, and the usual names of their columns.

/// What a column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    Id,
    Text,
    Number,
    OptionalNumber,
    Time,
}

/// The sign that a column's numbers may carry.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unit {
    Plain,
    /// Percent.
    Share,
    Money,
}

pub(crate) struct Field {
    pub label: &'static str,
    pub content: Content,
    /// In order of preference, in lower case and between spaces. That of an id may have an ending,
    /// such as `_id`.
    pub names: &'static str,
    /// A name that counts only if no other column could be meant.
    pub fallback: &'static str,
    pub unit: Unit,
}

pub(crate) struct Kind {
    /// The file's name in `--columns NAME=…`.
    pub name: &'static str,
    pub fields: &'static [Field],
    /// Whether its rows are edges.
    pub links: bool,
    /// Whether every row asks for something, so that `NA` is an id and no row may be dropped.
    pub keeps_every_row: bool,
    /// Whether it lists users to leave out, among whom a stranger does no harm.
    pub allows_strangers: bool,
}

impl Kind {
    pub fn required(&self) -> usize {
        self.fields.iter().filter(|field| field.content != Content::OptionalNumber).count()
    }

    /// The fewest columns that its table can have. A whole vector may be in one cell.
    pub fn least_width(&self) -> usize {
        if self.name == VECTORS.name { 2 } else { self.required() }
    }

    /// Whether a row's second id influences its first, and its number may withdraw the link.
    pub fn is_trust(&self) -> bool {
        self.name == TRUST.name
    }

    /// Whether a row joins two ids, as an edge or a cell of a matrix does.
    pub fn joins_ids(&self) -> bool {
        self.fields.get(1).is_some_and(|field| field.content == Content::Id)
    }

    /// Whether a row is just a user.
    pub fn is_list(&self) -> bool {
        self.fields.len() == 1
    }

    /// Whether its third field is a time.
    pub fn is_timed(&self) -> bool {
        self.fields.get(2).is_some_and(|field| field.content == Content::Time)
    }

    /// The field that holds a number.
    pub fn number(&self) -> Option<&Field> {
        self.fields.last().filter(|field| matches!(field.content, Content::Number | Content::OptionalNumber))
    }

    /// For a table of ratings that lacks them, the flag that does without; otherwise nothing.
    pub fn implicit_hint(&self) -> &'static str {
        match self.name == RATINGS.name && self.required() == RATINGS.required() {
            true => "; if the rows are purchases, clicks or plays, pass --implicit",
            false => "",
        }
    }

    /// Whether a column of this name holds counts or money where ratings are due.
    pub fn takes_amount_for_rating(&self, name: &str) -> bool {
        !self.implicit_hint().is_empty()
            && (COUNT.names.split(' ').any(|count| count == name)
                || MONEY.split(' ').any(|end| name.ends_with(end)))
    }

    /// The end of a refusal of ids that do not match.
    pub fn exact_hint(&self) -> String {
        format!(", or pass --exact-ids={} if the ids are right as they are", self.name)
    }

    /// The flag that settles which columns to use.
    pub fn columns_hint(&self) -> String {
        let labels: Vec<String> =
            self.fields[..self.required()].iter().map(|field| field.label.to_uppercase()).collect();
        let optional =
            self.fields.get(self.required()).map(|field| format!("[,{}]", field.label.to_uppercase()));
        format!(
            "give the columns by name or number with --columns {}={}{}",
            self.name,
            labels.join(","),
            optional.unwrap_or_default()
        )
    }
}

const fn field(label: &'static str, content: Content, names: &'static str) -> Field {
    Field { label, content, names, fallback: "", unit: Unit::Plain }
}

const fn amount(label: &'static str, unit: Unit, names: &'static str) -> Field {
    Field { unit, ..field(label, Content::Number, names) }
}

const fn table(name: &'static str, fields: &'static [Field]) -> Kind {
    Kind { name, fields, links: false, keeps_every_row: false, allows_strangers: false }
}

const USER: Field =
    field("user", Content::Id, "user uid customer reviewer rater member person visitor client buyer shopper");
const ANYONE: Field = field(
    "user",
    Content::Id,
    "user uid customer subscriber member person node seeds seed users id email emailaddress phone phonenumber",
);
const ITEM: Field = field(
    "item",
    Content::Id,
    "item iid movieid productid bookid businessid asin isbn sku movie product film book parentasin \
     stockcode lineitemsku",
);

const RATING: Field =
    field("rating", Content::Number, "rating ratings stars starrating bookrating score overall value");

pub(crate) const RATINGS: Kind = table("ratings", &[USER, ITEM, RATING]);

/// How the names of columns of money end.
const MONEY: &str = "price amount total sales revenue cost discount paid spend spent profit";
pub(super) const COUNT: Field = field(
    "count",
    Content::OptionalNumber,
    "count counts plays playcount quantity qty clicks views purchases listens lineitemquantity",
);

/// Purchases, clicks or plays, in the place of ratings.
pub(crate) const ADOPTIONS: Kind = table("ratings", &[USER, ITEM, COUNT]);

pub(crate) const ACTIONS: Kind = table(
    "actions",
    &[
        USER,
        ITEM,
        field(
            "time",
            Content::Time,
            "timestamp datetime time ts date createdat created ratedat unixtime unixreviewtime eventtime \
             purchasedate orderdate invoicedate day step t",
        ),
    ],
);

pub(crate) const EARLY_RATINGS: Kind = table("early", &[ANYONE, RATING]);
pub(crate) const EARLY_ADOPTERS: Kind = table("early", &[ANYONE]);

const GRAPH_FIELDS: &[Field] = &[
    field(
        "source",
        Content::Id,
        "source src from influencer trustee trusted followee followed following leader sender followees \
         follows node1 user1 usera user",
    ),
    field(
        "target",
        Content::Id,
        "target dst dest destination to tgt influenced truster trustor follower subscriber fan receiver \
         recipient followers node2 user2 userb friend friends neighbor neighbour neighbors neighbours",
    ),
    Field {
        unit: Unit::Share,
        ..field(
            "probability",
            Content::OptionalNumber,
            "probability prob p weight weights strength count value",
        )
    },
];
pub(crate) const GRAPH: Kind = Kind { links: true, ..table("graph", GRAPH_FIELDS) };

const TRUST_FIELDS: &[Field] = &[
    field(
        "truster",
        Content::Id,
        "truster trustor follower subscriber fan influenced followers source src from sender node1 user1 \
         usera user",
    ),
    field(
        "trustee",
        Content::Id,
        "trustee trusted followee followed following leader influencer followees follows target dst dest \
         destination to tgt receiver recipient node2 user2 userb friend friends neighbor neighbour \
         neighbors neighbours",
    ),
    field(
        "value",
        Content::OptionalNumber,
        "trust trustvalue value sign weight weights strength rating count",
    ),
];
pub(crate) const TRUST: Kind = Kind { links: true, ..table("trust", TRUST_FIELDS) };

pub(crate) const OPINIONS: Kind =
    table("opinions", &[ANYONE, amount("opinion", Unit::Share, "opinion sentiment value score")]);

pub(crate) const COSTS: Kind = table("costs", &[ANYONE, amount("cost", Unit::Money, "cost price fee value")]);

pub(crate) const ACCEPTANCE: Kind = table(
    "acceptance",
    &[ANYONE, amount("acceptance", Unit::Share, "acceptance accept chance probability prob p value")],
);

pub(crate) const USERS: Kind = Kind { keeps_every_row: true, ..table("seeds", &[ANYONE]) };

pub(crate) const PAIRS: Kind = Kind { keeps_every_row: true, ..table("pairs", &[USER, ITEM]) };

pub(crate) const TITLES: Kind = table(
    "titles",
    &[
        field("item", Content::Id, "itemid item movieid productid bookid asin isbn sku id"),
        field("title", Content::Text, "title movietitle booktitle productname itemname name"),
    ],
);

pub(crate) const VALUES: Kind =
    table("values", &[ANYONE, amount("value", Unit::Money, "value worth ltv clv weight revenue")]);
pub(crate) const GROUPS: Kind = table(
    "groups",
    &[
        ANYONE,
        Field {
            fallback: "label",
            ..field(
                "group",
                Content::Text,
                "group groups segment segments region community tags modularityclass cluster",
            )
        },
    ],
);
pub(crate) const ASSIGNMENT: Kind = table(
    "assignment",
    &[
        ANYONE,
        field(
            "arm",
            Content::Text,
            "arm treatment treated istreated variant condition group control iscontrol holdout",
        ),
    ],
);
pub(crate) const BLOCKS: Kind =
    table("assignment", &[ANYONE, field("block", Content::Text, "block blockid stratum strata")]);
const OUTCOME: &str = "outcome converted conversion bought purchased response y value";
pub(crate) const OUTCOMES: Kind = table("outcomes", &[ANYONE, amount("outcome", Unit::Money, OUTCOME)]);
pub(crate) const ANSWERS: Kind = table("outcomes", &[ANYONE, field("outcome", Content::Text, OUTCOME)]);
pub(crate) const NAMES: Kind =
    table("names", &[ANYONE, field("name", Content::Text, "name fullname displayname label")]);
pub(crate) const PREDICTIONS: Kind = table(
    "predictions",
    &[
        USER,
        ITEM,
        Field {
            fallback: "rating",
            ..field(
                "rating",
                Content::Number,
                "prediction predicted predictedrating pred est estimate score value",
            )
        },
    ],
);
/// It is read as a matrix, with a row for each user and no gaps.
pub(crate) const VECTORS: Kind =
    table("user-vectors", &[ANYONE, ITEM, field("component", Content::Number, "")]);
