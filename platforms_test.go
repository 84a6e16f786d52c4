package ctrld_test

import (
	"os"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"

	"github.com/ctrld/ctrld/internal/testenv"
)

// It checks from source, which takes a tenth of the time that compiling every import for each would.
func TestTheCodeTypeChecksForWindowsAndMacOS(t *testing.T) {
	testenv.NeedPeers(t)
	for _, platform := range []string{"windows/amd64", "darwin/arm64"} {
		system, processor, _ := strings.Cut(platform, "/")
		all, err := packages.Load(&packages.Config{
			Mode: packages.LoadAllSyntax, Env: append(os.Environ(), "GOOS="+system, "GOARCH="+processor, "CGO_ENABLED=0"),
		}, "./...")
		if err != nil || len(all) == 0 || packages.PrintErrors(all) > 0 {
			t.Errorf("%s: %d packages, with errors; %v", platform, len(all), err)
		}
	}
}
