//! The Kubernetes types that a spec embeds, such as `Affinity`, kept as JSON so that `shoal` builds without `k8s-openapi`.
//!
//! `kubernetes.yaml` lists the fields of each type, and `make reference` generates it from `k8s-openapi`. A value is
//! checked against that list while it is read, so a mistake gets the message and the line that a Rust type would give.

use std::{borrow::Cow, collections::BTreeMap, fmt, sync::LazyLock};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{
    Deserialize, Deserializer, Serialize,
    de::{DeserializeSeed, Error, IgnoredAny, MapAccess, SeqAccess, Unexpected, Visitor},
};
use serde_json::{Map, Value};

/// The key that names the Kubernetes type in a placeholder schema. The operator replaces it with the real schema.
pub const PLACEHOLDER_KEY: &str = "x-shoal-kubernetes-type";

/// The type of each field, by the field's name. Types are written as in Go: `int32`, `[]Container`, `map[string]string`.
type Fields = BTreeMap<String, String>;

static STRUCTS: LazyLock<BTreeMap<String, Fields>> =
    LazyLock::new(|| serde_yaml::from_str(include_str!("kubernetes.yaml")).unwrap_or_default());

macro_rules! embedded_types {
    ($($name:ident),*) => {$(
        /// JSON that the Kubernetes type of this name can be read from.
        #[derive(Clone, Debug, PartialEq, Serialize)]
        #[serde(transparent)]
        pub struct $name(pub(super) Value);

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                TypeName(stringify!($name)).deserialize(deserializer).map(Self)
            }
        }

        impl JsonSchema for $name {
            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({"type": "object", PLACEHOLDER_KEY: stringify!($name)})
            }
        }
    )*};
}

embedded_types!(
    Affinity,
    LocalObjectReference,
    NetworkPolicyPeer,
    ObjectMeta,
    PodSecurityContext,
    PodTemplateSpec,
    Toleration,
    TopologySpreadConstraint
);

/// Reads a value of the named type. Like `k8s-openapi`, it drops unknown fields and fields that are null.
#[derive(Clone, Copy)]
struct TypeName<'a>(&'a str);

impl<'de> DeserializeSeed<'de> for TypeName<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        if let Some(item) = self.0.strip_prefix("[]") {
            return deserializer.deserialize_seq(ListVisitor(TypeName(item)));
        }
        if let Some(value) = self.0.strip_prefix("map[string]") {
            return deserializer.deserialize_map(MapVisitor(TypeName(value)));
        }
        match self.0 {
            "string" => String::deserialize(deserializer).map(Value::from),
            "bool" => bool::deserialize(deserializer).map(Value::from),
            "int32" => i32::deserialize(deserializer).map(Value::from),
            "int64" => i64::deserialize(deserializer).map(Value::from),
            "FieldsV1" => Value::deserialize(deserializer),
            "IntOrString" => deserializer.deserialize_any(NumberOrText::IntOrString),
            "Quantity" => deserializer.deserialize_any(NumberOrText::Quantity),
            "Time" => deserializer.deserialize_str(TimeVisitor),
            name => match STRUCTS.get(name) {
                Some(fields) => deserializer.deserialize_map(StructVisitor { name, fields }),
                None => Err(Error::custom(format_args!("the Kubernetes type {name} is unknown"))),
            },
        }
    }
}

struct StructVisitor<'a> {
    name: &'a str,
    fields: &'a Fields,
}

impl<'de> Visitor<'de> for StructVisitor<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let mut object = Map::new();
        while let Some(name) = map.next_key::<String>()? {
            match self.fields.get(&name) {
                Some(field) => _ = object.insert(name, map.next_value_seed(Nullable(TypeName(field)))?),
                None => _ = map.next_value::<IgnoredAny>()?,
            }
        }
        object.retain(|_, value| !value.is_null());
        Ok(object.into())
    }
}

struct Nullable<'a>(TypeName<'a>);

impl<'de> DeserializeSeed<'de> for Nullable<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_option(self)
    }
}

impl<'de> Visitor<'de> for Nullable<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("option")
    }

    fn visit_none<E: Error>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        self.0.deserialize(deserializer)
    }
}

struct ListVisitor<'a>(TypeName<'a>);

impl<'de> Visitor<'de> for ListVisitor<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| items.next_element_seed(self.0).transpose()).collect()
    }
}

struct MapVisitor<'a>(TypeName<'a>);

impl<'de> Visitor<'de> for MapVisitor<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let mut object = Map::new();
        while let Some(key) = map.next_key()? {
            object.insert(key, map.next_value_seed(self.0)?);
        }
        Ok(object.into())
    }
}

#[derive(Debug)]
enum NumberOrText {
    IntOrString,
    Quantity,
}

impl Visitor<'_> for NumberOrText {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<Value, E> {
        self.integer(number, Unexpected::Signed(number))
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<Value, E> {
        self.integer(number, Unexpected::Unsigned(number))
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<Value, E> {
        match self {
            Self::IntOrString => Err(E::invalid_type(Unexpected::Float(number), &self)),
            Self::Quantity => Ok(number.into()),
        }
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }
}

impl NumberOrText {
    fn integer<E: Error>(
        self,
        number: impl Copy + Into<Value> + TryInto<i32>,
        found: Unexpected<'_>,
    ) -> Result<Value, E> {
        match self {
            Self::IntOrString if number.try_into().is_err() => {
                Err(E::invalid_value(found, &"a 32-bit integer"))
            }
            _ => Ok(number.into()),
        }
    }
}

struct TimeVisitor;

impl Visitor<'_> for TimeVisitor {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a timestamp string")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Value, E> {
        match chrono::DateTime::parse_from_rfc3339(text) {
            Ok(_) => Ok(text.into()),
            Err(_) => Err(E::invalid_value(Unexpected::Str(text), &"a time such as 2026-01-31T12:00:00Z")),
        }
    }
}
