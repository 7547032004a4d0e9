//! The Parquet encoder. Values are appended to columns, which go to the file's writer in small batches.
//!
//! Memory is that of one batch and one compressed row group, both of bounded size.

mod cells;

use super::{Calls, Encoder, misplaced, unfit};
use crate::alphabet::Scalar;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::layout::{Table, Value};
use crate::stream::{FormatOptions, Limits};
use arrow_array::{ArrayRef, ListArray, RecordBatch, StructArray};
use arrow_buffer::{NullBufferBuilder, OffsetBuffer};
use arrow_schema::{ArrowError, DataType, Field, FieldRef, Fields, Schema, SchemaRef};
use cells::Cells;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use std::ops::Range;
use std::sync::Arc;

/// A batch ends with the row that takes it past this many bytes.
const BATCH: usize = 1 << 20;
/// A row group ends with the batch that takes the writer's memory past this many bytes.
const ROW_GROUP: usize = 24 << 20;
/// What a value is taken to cost, beside its text.
const SLOT: usize = 8;

/// The values of one of the table's columns.
struct Values {
    /// Nothing for a struct, whose values are in its inner columns.
    cells: Option<Cells>,
    nulls: NullBufferBuilder,
    /// For a list: where each one ends.
    ends: Option<Vec<i32>>,
    field: FieldRef,
}

pub struct ParquetEncoder {
    table: Table,
    columns: Vec<Values>,
    /// The columns that are the fields of a row.
    fields: Range<usize>,
    open: Vec<usize>,
    batch_bytes: usize,
    schema: SchemaRef,
    writer: ArrowWriter<Vec<u8>>,
    limits: Limits,
    /// In a part of an output: its values, which go to the columns only to be checked.
    pub calls: Option<Calls>,
}

fn failure(error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(Code::InvalidOutput, Place::Nowhere, format!("this cannot be written as Parquet: {error}"))
}

impl ParquetEncoder {
    pub fn new(table: Table, options: &FormatOptions, limits: Limits) -> Result<Self, Diagnostic> {
        // A column's inner ones come after it, so from the last each finds theirs made.
        let mut columns: Vec<Values> = Vec::new();
        let count = table.columns.len();
        for (index, column) in table.columns.iter().enumerate().rev() {
            let (member, is_row) = (&column.member, index == 0);
            let (cells, is_nullable) = match member.value {
                Value::Leaf(leaf) => (Some(Cells::new(leaf.scalar, options.scale)), leaf.is_nullable()),
                Value::Record(_) => (None, false),
            };
            let inner = column.inner.clone().map(|inner| columns[count - 1 - inner].field.clone());
            let item = cells.as_ref().map_or_else(|| DataType::Struct(inner.collect()), Cells::data_type);
            let repeats = member.occurs.repeats && !is_row;
            let field = match repeats {
                true => Field::new_list(&member.column, Field::new("element", item, is_nullable), false),
                false => Field::new(&member.column, item, is_nullable || !(member.occurs.is_required || is_row)),
            };
            let (nulls, ends) = (NullBufferBuilder::new(0), repeats.then(|| vec![0]));
            columns.push(Values { cells, nulls, ends, field: field.into() });
        }
        columns.reverse();
        let row = table.columns.first().ok_or_else(|| failure("it has no columns"))?;
        let fields = if columns[0].cells.is_some() { 0..1 } else { row.inner.clone() };
        let schema = Schema::new(Fields::from_iter(columns[fields.clone()].iter().map(|it| it.field.clone())));
        let schema = Arc::new(schema);
        // Each column has buffers of these sizes, so a wide table gets small ones.
        let page = (ROW_GROUP / 4 / table.cells.len().max(1)).clamp(16 << 10, 256 << 10);
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_data_page_size_limit(page)
            .set_dictionary_page_size_limit(page);
        let writer = ArrowWriter::try_new(Vec::new(), schema.clone(), Some(properties.build())).map_err(failure)?;
        Ok(ParquetEncoder {
            table,
            columns,
            fields,
            open: Vec::new(),
            batch_bytes: 0,
            schema,
            writer,
            limits,
            calls: None,
        })
    }

    #[inline]
    pub fn has_bytes(&self) -> bool {
        !self.writer.inner().is_empty()
    }

    /// The next bytes of the file.
    pub fn take_bytes(&mut self) -> Vec<u8> {
        std::mem::take(self.writer.inner_mut())
    }

    #[inline]
    fn column(&self, member: usize) -> usize {
        self.open.last().map_or(0, |group| self.table.columns[*group].inner.start + member)
    }

    /// Adds a value to a struct, and gives each of its fields the entry that it still lacks.
    fn end_struct(&mut self, index: usize, is_present: bool) -> Result<(), Diagnostic> {
        self.columns[index].nulls.append(is_present);
        let count = self.columns[index].nulls.len();
        for inner in self.table.columns[index].inner.clone() {
            self.batch_bytes += SLOT;
            let values = &mut self.columns[inner];
            match (&mut values.ends, &mut values.cells) {
                (Some(ends), _) => ends.push(values.nulls.len() as i32),
                _ if values.nulls.len() == count => {}
                _ if values.nulls.len() > count => return Err(misplaced(&self.table.columns[inner].path)),
                (None, Some(cells)) => {
                    cells.push_null();
                    values.nulls.append_null();
                }
                (None, None) => self.end_struct(inner, false)?,
            }
        }
        Ok(())
    }

    #[inline]
    fn end_value(&mut self) -> Result<(), Diagnostic> {
        if self.batch_bytes < BATCH {
            Ok(())
        } else if self.open.is_empty() {
            self.write_batch()
        } else if self.batch_bytes > self.limits.text.saturating_add(BATCH).min(i32::MAX as usize / 2) {
            Err(self.limits.too_much_held("a row"))
        } else {
            Ok(())
        }
    }

    fn take_array(&mut self, index: usize) -> Result<ArrayRef, ArrowError> {
        let inner = self.table.columns[index].inner.clone();
        let arrays = inner.clone().map(|inner| self.take_array(inner)).collect::<Result<_, _>>()?;
        let fields = self.columns[inner].iter().map(|values| values.field.clone()).collect();
        let values = &mut self.columns[index];
        let items = match &mut values.cells {
            Some(cells) => cells.take_array(values.nulls.finish())?,
            None => Arc::new(StructArray::try_new(fields, arrays, values.nulls.finish())?),
        };
        let (Some(ends), DataType::List(item)) = (&mut values.ends, values.field.data_type()) else { return Ok(items) };
        let ends = OffsetBuffer::new(std::mem::replace(ends, vec![0]).into());
        Ok(Arc::new(ListArray::try_new(item.clone(), ends, items, None)?))
    }

    fn write_batch(&mut self) -> Result<(), Diagnostic> {
        let arrays = self.fields.clone().map(|field| self.take_array(field)).collect::<Result<_, _>>();
        self.columns[0].nulls.finish();
        self.batch_bytes = 0;
        let batch = arrays.and_then(|arrays| RecordBatch::try_new(self.schema.clone(), arrays)).map_err(failure)?;
        if self.calls.is_some() {
            return Ok(());
        }
        self.writer.write(&batch).map_err(failure)?;
        if self.writer.memory_size() > ROW_GROUP {
            self.writer.flush().map_err(failure)?;
        }
        Ok(())
    }

    pub fn finish(&mut self) -> Result<(), Diagnostic> {
        self.write_batch()?;
        self.writer.finish().map(drop).map_err(failure)
    }
}

impl Encoder for ParquetEncoder {
    #[inline]
    fn open(&mut self, _: &mut String, member: usize, _: usize) -> Result<(), Diagnostic> {
        self.calls.iter_mut().for_each(|calls| calls.open(member));
        self.open.push(self.column(member));
        Ok(())
    }

    #[inline]
    fn close(&mut self, _: &mut String) -> Result<(), Diagnostic> {
        self.calls.iter_mut().for_each(Calls::close);
        let Some(index) = self.open.pop() else { return Ok(()) };
        self.end_struct(index, true)?;
        self.end_value()
    }

    #[inline]
    fn value(
        &mut self,
        _: &mut String,
        member: usize,
        _: Option<Scalar>,
        text: Option<&str>,
    ) -> Result<(), Diagnostic> {
        self.calls.iter_mut().for_each(|calls| calls.value(member, text));
        let index = self.column(member);
        let Values { cells: Some(cells), nulls, .. } = &mut self.columns[index] else { return Ok(()) };
        match text {
            Some(text) if !cells.push(text) => return Err(unfit(&self.table.columns[index].path, text, &cells.room())),
            Some(_) => {}
            None => cells.push_null(),
        }
        nulls.append(text.is_some());
        self.batch_bytes += SLOT + text.map_or(0, str::len);
        self.end_value()
    }
}
