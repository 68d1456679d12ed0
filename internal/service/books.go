package service

import (
	"errors"
	"fmt"
	"slices"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/service/supervisor"
)

// LoadBooks sets Books, Watched and Waiting from book files.
func (o *Options) LoadBooks(files []string) error {
	o.Watched, o.Waiting = supervisor.ReadBookFiles(files), map[string]error{}
	for _, file := range files {
		book, err := config.LoadOutline(file)
		// A replica that starts while a day's files arrive must not take the sound books down with it.
		if mixed, ok := errors.AsType[*config.MixedDatesError](err); ok && o.Watched[file] != nil {
			book, o.Waiting[mixed.Total.Name] = mixed.Total, err
		} else if err != nil {
			return err
		}
		for _, note := range book.Notes {
			o.Log.Info(note, "book", book.Name)
		}
		o.Books = append(o.Books, book)
	}
	return nil
}

// CheckNames refuses books that share a name.
func CheckNames(books []*config.Book) error {
	paths := map[string]string{}
	for _, book := range books {
		if other, taken := paths[book.Name]; taken {
			return fmt.Errorf("%s and %s both name their book %q, so their messages could not be told apart", other, book.Path, book.Name)
		}
		paths[book.Name] = book.Path
	}
	for _, book := range books {
		for number := 1; book.PartCount > 1 && number <= book.PartCount; number++ {
			if other, taken := paths[book.PartName(number)]; taken {
				return fmt.Errorf("%s names its book %q, which is a part of %s", other, book.PartName(number), book.Path)
			}
		}
	}
	return nil
}

// withMembers adds the books of totals that are not listed themselves.
func withMembers(books []*config.Book) []*config.Book {
	books = slices.Clone(books)
	for i := 0; i < len(books); i++ {
		for _, member := range books[i].Members {
			if !slices.ContainsFunc(books, func(book *config.Book) bool { return book.Name == member.Name }) {
				books = append(books, member)
			}
		}
	}
	return books
}

// NeedsPartsTopic reports whether some book is a total, or in parts.
func NeedsPartsTopic(books []*config.Book) bool {
	return slices.ContainsFunc(books, supervisor.IsTotal)
}
