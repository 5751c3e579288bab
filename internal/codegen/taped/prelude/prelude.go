// Package prelude holds the little support code that is copied into generated
// files, and not imported: that which sparsity code needs with its own number
// type in place of tape.Var. A file gets only what it uses.
// Top-level names are changed on the way, so no field, method or local variable
// may have one of them.
package prelude

import (
	"embed"
	"sync"

	"github.com/tapefold/tapefold/internal/elemental/formula"
)

//go:embed scalar.go matrix.go algebra.go
var files embed.FS

// library has the helpers of package elemental too.
var library = sync.OnceValue(func() *formula.Library { return formula.NewLibrary(files) })

// Has reports whether the prelude has a method, or else a top-level
// declaration, of the given name.
func Has(name string, isMethod bool) bool { return library().Has(name, isMethod) }

// A Selection is a set of the prelude's declarations.
type Selection struct{ formula.Selection }

// Source returns the selected declarations and all that they use. rename gives
// the new name of a declaration, and importName that of a package.
func (s *Selection) Source(rename, importName func(string) string) string {
	return library().Source(&s.Selection, rename, importName)
}
