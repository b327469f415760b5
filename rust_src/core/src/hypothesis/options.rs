//! A test's options by name, so that the binding need not know any test.

use std::collections::HashMap;

use crate::estimators::Family;
use crate::resampling::Rows;
use crate::{Error, Result};

#[derive(Clone, Debug)]
pub enum Value {
    Flag(bool),
    Number(f64),
    Text(String),
    Numbers(Vec<f64>),
    Family(Family),
}

/// Python holds the defaults, so an option that is absent or of another type is an error.
/// Every test is given the flags "serial", and "details": whether to compute what only its own
/// result shows.
#[derive(Clone, Debug, Default)]
pub struct Options(pub HashMap<String, Value>);

impl Options {
    pub fn flag(&self, name: &str) -> Result<bool> {
        match self.0.get(name) {
            Some(&Value::Flag(flag)) => Ok(flag),
            _ => Err(needs(name, "True or False")),
        }
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        match self.0.get(name) {
            Some(&Value::Number(number)) => Ok(number),
            _ => Err(needs(name, "a number")),
        }
    }

    pub fn text(&self, name: &str) -> Result<&str> {
        match self.0.get(name) {
            Some(Value::Text(text)) => Ok(text),
            _ => Err(needs(name, "text")),
        }
    }

    pub fn numbers(&self, name: &str) -> Result<&[f64]> {
        match self.0.get(name) {
            Some(Value::Numbers(numbers)) => Ok(numbers),
            _ => Err(needs(name, "a list of numbers")),
        }
    }

    pub fn rows(&self) -> Result<Rows> {
        self.flag("serial").map(Rows::new)
    }

    pub fn family(&self) -> Result<Family> {
        match self.0.get("family") {
            Some(&Value::Family(family)) => Ok(family),
            _ => Err(needs("family", "a family")),
        }
    }
}

fn needs(name: &str, kind: &str) -> Error {
    Error::invalid(format!("{name} must be {kind}"))
}
