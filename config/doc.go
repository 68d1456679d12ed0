// Package config reads what intraval is told from outside: the service's
// settings from the environment, and a book from its book file, with the
// portfolio and the mortality tables that the file names.
package config
