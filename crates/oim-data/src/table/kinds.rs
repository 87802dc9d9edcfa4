//! The kinds of input file, and the usual names of their columns.

/// What a column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    Id,
    Text,
    Number,
    OptionalNumber,
}

pub(crate) struct Field {
    pub label: &'static str,
    pub content: Content,
    /// In order of preference, as [`normalise`] spells them.
    pub names: &'static [&'static str],
}

pub(crate) struct Kind {
    /// The file's name in `--columns NAME=…`.
    pub name: &'static str,
    pub fields: &'static [Field],
    /// Whether its rows are edges, and so may follow a line `n m` or end in a NetworkX dictionary.
    pub links: bool,
}

impl Kind {
    pub fn required(&self) -> usize {
        self.fields.iter().filter(|field| field.content != Content::OptionalNumber).count()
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

/// A column's name in lower case, without punctuation, so that `User ID` and `user_id` agree.
pub(super) fn normalise(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Columns that are never a rating or a probability.
pub(super) const BYSTANDERS: &[&str] = &[
    "timestamp",
    "time",
    "ts",
    "date",
    "datetime",
    "created",
    "createdat",
    "updatedat",
    "ratedat",
    "unixtime",
    "since",
    "year",
    "index",
    "unnamed0",
    "genre",
    "genres",
    "category",
    "categoryid",
    "helpfulness",
    "comment",
    "review",
    "notes",
];

const fn field(label: &'static str, content: Content, names: &'static [&'static str]) -> Field {
    Field { label, content, names }
}

const USER: Field = field(
    "user",
    Content::Id,
    &[
        "user",
        "userid",
        "uid",
        "customer",
        "customerid",
        "reviewer",
        "reviewerid",
        "rater",
        "member",
        "memberid",
        "username",
        "person",
    ],
);
const ANYONE: Field = field(
    "user",
    Content::Id,
    &[
        "user",
        "userid",
        "uid",
        "customer",
        "customerid",
        "member",
        "memberid",
        "username",
        "person",
        "node",
        "nodeid",
        "seeds",
        "seed",
        "users",
        "id",
    ],
);
const ITEM_NAMES: &[&str] = &[
    "item",
    "itemid",
    "iid",
    "movieid",
    "productid",
    "bookid",
    "businessid",
    "asin",
    "isbn",
    "sku",
    "movie",
    "product",
    "film",
    "book",
];
const ITEM: Field = field("item", Content::Id, ITEM_NAMES);

pub(crate) const RATINGS: Kind = Kind {
    name: "ratings",
    fields: &[
        USER,
        ITEM,
        field(
            "rating",
            Content::Number,
            &["rating", "ratings", "stars", "starrating", "bookrating", "score", "overall", "value"],
        ),
    ],
    links: false,
};

pub(crate) const GRAPH: Kind = Kind {
    name: "graph",
    fields: &[
        field(
            "source",
            Content::Id,
            &[
                "source",
                "sourceid",
                "src",
                "from",
                "fromid",
                "fromnodeid",
                "fromuser",
                "influencer",
                "trustee",
                "followee",
                "node1",
                "user1",
                "usera",
                "user",
                "userid",
            ],
        ),
        field(
            "target",
            Content::Id,
            &[
                "target",
                "targetid",
                "dst",
                "dest",
                "destination",
                "to",
                "toid",
                "tonodeid",
                "touser",
                "truster",
                "trustor",
                "follower",
                "node2",
                "user2",
                "userb",
                "friend",
                "friendid",
            ],
        ),
        field("probability", Content::OptionalNumber, &["probability", "prob", "weight"]),
    ],
    links: true,
};

pub(crate) const TRUST: Kind = Kind {
    name: "trust",
    fields: &[
        field(
            "truster",
            Content::Id,
            &[
                "truster",
                "trustor",
                "trusterid",
                "follower",
                "followerid",
                "source",
                "sourceid",
                "src",
                "from",
                "fromid",
                "fromnodeid",
                "fromuser",
                "user1",
                "usera",
                "user",
                "userid",
            ],
        ),
        field(
            "trustee",
            Content::Id,
            &[
                "trustee",
                "trusteeid",
                "followee",
                "followeeid",
                "target",
                "targetid",
                "dst",
                "to",
                "toid",
                "tonodeid",
                "touser",
                "user2",
                "userb",
                "friend",
                "friendid",
            ],
        ),
        field("value", Content::OptionalNumber, &["trust", "trustvalue", "value", "sign", "weight"]),
    ],
    links: true,
};

pub(crate) const OPINIONS: Kind = Kind {
    name: "opinions",
    fields: &[ANYONE, field("opinion", Content::Number, &["opinion", "sentiment", "value", "score"])],
    links: false,
};

pub(crate) const COSTS: Kind = Kind {
    name: "costs",
    fields: &[ANYONE, field("cost", Content::Number, &["cost", "price", "fee", "value"])],
    links: false,
};

pub(crate) const USERS: Kind = Kind { name: "seeds", fields: &[ANYONE], links: false };

pub(crate) const PAIRS: Kind = Kind { name: "pairs", fields: &[USER, ITEM], links: false };

pub(crate) const TITLES: Kind = Kind {
    name: "titles",
    fields: &[
        field(
            "item",
            Content::Id,
            &["item", "itemid", "movieid", "productid", "bookid", "asin", "isbn", "sku", "id"],
        ),
        field(
            "title",
            Content::Text,
            &["title", "movietitle", "booktitle", "productname", "itemname", "name"],
        ),
    ],
    links: false,
};
