"""The sections of the report. Each turns a view of the batch into blocks of the document."""
