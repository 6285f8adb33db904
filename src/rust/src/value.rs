//! Checked reading of R values. A wrong one gives an error that names its place in the arguments.

use std::borrow::Cow;
use std::marker::PhantomData;

use extendr_api::prelude::{Attributes, Conversions, Function, Rinternals, Robj};
use extendr_api::{AsTypedSlice, Length};
use undercount_core::{Error, Result};

/// Doubles hold every whole number up to this one.
const LARGEST_WHOLE: f64 = (1_u64 << 53) as f64;
const LARGEST_COUNT: f64 = i32::MAX as f64;

/// Part of an argument, which R keeps alive for `'a`.
pub struct Value<'a> {
    object: Robj,
    path: String,
    argument: PhantomData<&'a Robj>,
}

impl<'a> Value<'a> {
    pub fn new(argument: &'a Robj, name: &str) -> Self {
        Self::at(argument.clone(), name.to_owned())
    }

    fn at(object: Robj, path: String) -> Self {
        Self {
            object,
            path,
            argument: PhantomData,
        }
    }

    pub fn wrong(&self, wanted: &str) -> Error {
        let path = self.path.trim_start_matches('$');
        Error::Invalid(format!("`{path}` must be {wanted}"))
    }

    /// The elements of a list, with their names; none for `NULL`.
    pub fn entries(&self) -> Result<Vec<(&'a str, Self)>> {
        if self.object.is_null() {
            return Ok(Vec::new());
        }
        let list = self.object.as_list().ok_or_else(|| self.wrong("a list"))?;
        let mut names = self.object.names().into_iter().flatten();
        let entry = |(index, object): (usize, Robj)| {
            let name = names.next().unwrap_or_default();
            let path = match name {
                "" => format!("{}[[{}]]", self.path, index + 1),
                _ => format!("{}${}", self.path, name.escape_default()),
            };
            (name, Self::at(object, path))
        };
        Ok(list.values().enumerate().map(entry).collect())
    }

    /// The element of exactly this name, or `NULL`.
    pub fn get(&self, name: &str) -> Result<Self> {
        let found = self.entries()?.into_iter().find(|entry| entry.0 == name);
        let absent = || Self::at(().into(), format!("{}${name}", self.path));
        Ok(found.map_or_else(absent, |entry| entry.1))
    }

    pub fn each<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        self.entries()?.iter().map(|entry| read(&entry.1)).collect()
    }

    pub fn optional<T>(&self, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        (!self.object.is_null()).then(|| read(self)).transpose()
    }

    pub fn function(&self) -> Result<Function> {
        self.object
            .as_function()
            .ok_or_else(|| self.wrong("a function"))
    }

    pub fn text(&self) -> Result<&str> {
        let text = (self.object.len() == 1).then(|| self.object.as_str());
        text.flatten().ok_or_else(|| self.wrong("a string"))
    }

    pub fn bytes(&self) -> Result<&'a [u8]> {
        let bytes = self.object.as_typed_slice();
        bytes.ok_or_else(|| self.wrong("a raw vector"))
    }

    /// Doubles are borrowed, integers and logicals converted, with NaN for `NA`. `NULL` is empty.
    pub fn numbers(&self) -> Result<Cow<'a, [f64]>> {
        let widen = |x: i32| if x == i32::MIN { f64::NAN } else { x.into() };
        if let Some(doubles) = self.object.as_typed_slice() {
            Ok(Cow::Borrowed(doubles))
        } else if let Some(integers) = self.object.as_integer_slice() {
            Ok(integers.iter().map(|&x| widen(x)).collect())
        } else if let Some(logicals) = self.object.as_logical_slice() {
            Ok(logicals.iter().map(|x| widen(x.0)).collect())
        } else if self.object.is_null() {
            Ok(Cow::default())
        } else {
            Err(self.wrong("numeric"))
        }
    }

    pub fn vector(&self) -> Result<Vec<f64>> {
        Ok(self.numbers()?.into_owned())
    }

    /// How many rows and columns a matrix has.
    pub fn shape(&self) -> Result<(usize, usize)> {
        let shape = self.object.get_attrib("dim");
        match shape.as_ref().and_then(Robj::as_integer_slice) {
            Some(&[rows, columns]) => Ok((rows as usize, columns as usize)),
            _ => Err(self.wrong("a matrix")),
        }
    }

    /// The values of a matrix with this many rows. `NULL` has no columns.
    pub fn matrix(&self, rows: usize) -> Result<Cow<'a, [f64]>> {
        if !self.object.is_null() && self.shape()?.0 != rows {
            return Err(self.wrong(&format!("a matrix of {rows} rows")));
        }
        self.numbers()
    }

    fn convert<T>(&self, wanted: &str, convert: impl Fn(f64) -> Option<T>) -> Result<Vec<T>> {
        let values: Option<_> = self.numbers()?.iter().map(|&x| convert(x)).collect();
        values.ok_or_else(|| self.wrong(wanted))
    }

    pub fn flags(&self) -> Result<Vec<bool>> {
        self.convert("TRUE or FALSE", |x| whole(x, 0.0, 1.0).map(|x| x == 1))
    }

    pub fn counts(&self) -> Result<Vec<usize>> {
        let count = |x| whole(x, 0.0, LARGEST_COUNT).map(|x| x as usize);
        self.convert("whole, from 0 to 2^31 - 1", count)
    }

    /// Seeds and the names of streams, of either sign.
    pub fn keys(&self) -> Result<Vec<u64>> {
        let key = |x| whole(x, -LARGEST_WHOLE, LARGEST_WHOLE).map(|x| x as u64);
        self.convert("whole, and no larger than 2^53", key)
    }

    /// R's indices, made to count from zero.
    pub fn indices(&self) -> Result<Vec<usize>> {
        self.convert("whole, from 1 to 2^31 - 1", index)
    }

    pub fn indices_or_missing(&self) -> Result<Vec<Option<usize>>> {
        let entry = |x: f64| {
            if x.is_nan() {
                Some(None)
            } else {
                index(x).map(Some)
            }
        };
        self.convert("NA or whole, from 1 to 2^31 - 1", entry)
    }

    fn single<T: Copy>(&self, values: Vec<T>) -> Result<T> {
        match values[..] {
            [value] => Ok(value),
            _ => Err(self.wrong("a single value")),
        }
    }

    pub fn number(&self) -> Result<f64> {
        self.single(self.convert("a number", |x| (!x.is_nan()).then_some(x))?)
    }

    pub fn flag(&self) -> Result<bool> {
        self.single(self.flags()?)
    }

    pub fn count(&self) -> Result<usize> {
        self.single(self.counts()?)
    }

    pub fn key(&self) -> Result<u64> {
        self.single(self.keys()?)
    }

    pub fn index(&self) -> Result<usize> {
        self.single(self.indices()?)
    }
}

fn whole(x: f64, least: f64, most: f64) -> Option<i64> {
    ((least..=most).contains(&x) && x as i64 as f64 == x).then_some(x as i64)
}

fn index(x: f64) -> Option<usize> {
    whole(x, 1.0, LARGEST_COUNT).map(|x| x as usize - 1)
}
