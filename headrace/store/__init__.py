"""All SQL, and the migrations. The caller owns the connection and the transaction."""
