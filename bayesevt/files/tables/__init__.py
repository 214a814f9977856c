"""From a file as people save it to a table: bytes -> text -> cells -> typed columns."""
