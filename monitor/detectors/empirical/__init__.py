"""Any control chart on a wandering stream, with a limit from what the stream has really done."""
