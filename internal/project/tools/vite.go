package tools

import (
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// A ServerConfig is what can be seen in a server's configuration file without running it.
type ServerConfig struct {
	// File is its name, or "" if there is none.
	File string
	// Port is the one that it names as a plain number, or 0.
	Port int
	// FixesPort says that the port is computed, or that other settings depend on it. watchd must then leave it alone.
	FixesPort bool
	// ForBackEnd says that Vite only supplies scripts, to pages that a back end renders.
	ForBackEnd bool
	Proxies    []Proxy
}

// A Proxy is an entry of Vite's server.proxy with a target on this machine.
type Proxy struct {
	Prefix string
	Port   int
	// Strips says that the prefix is removed from the path. Rewrites says that the request is changed in some other way.
	Strips, Rewrites bool
}

var (
	lineComment = regexp.MustCompile(`(?m)(^|\s)//.*$`)
	portSetting = regexp.MustCompile(`["']?\bport["']?\s*(?:[:=]\s*(\d+\b)?|,|\})`)
	proxyKey    = regexp.MustCompile(`["'\x60](/[\w./-]*)["'\x60]\s*:`)
	// LocalURL matches an address on this machine, and captures its port.
	LocalURL    = regexp.MustCompile(`(?:localhost|127\.0\.0\.1|\[::1\]):(\d{2,5})\b`)
	plainTarget = regexp.MustCompile(`^\s*(?:\{[^}]*?\btarget\s*:\s*)?["'\x60](?:http|ws)://` + LocalURL.String() + `/?["'\x60]`)
)

// ReadServerConfig reads the configuration of a server in dir.
func ReadServerConfig(dir string, s Server) (c ServerConfig) {
	names := map[string][]string{"ng": {"angular.json"}, "wrangler": {"wrangler.json", "wrangler.jsonc", "wrangler.toml"}}[s.Program]
	for _, stem := range []string{strings.Replace(s.Program, "nuxi", "nuxt", 1), "vite", "vue"} {
		for _, ext := range filekind.ScriptExtensions() {
			names = append(names, stem+".config"+ext)
		}
	}
	for _, name := range names {
		text, err := textfile.Read(filepath.Join(dir, name))
		if err != nil {
			continue
		}
		text = lineComment.ReplaceAllString(text, "")
		c.File, c.ForBackEnd = name, regexp.MustCompile(`\bmanifest\s*:\s*(true|["'])|laravel`).MatchString(text)
		ports := portSetting.FindAllStringSubmatch(text, -1)
		if len(ports) == 1 {
			c.Port, _ = strconv.Atoi(ports[0][1])
		}
		c.FixesPort = len(ports) > 0 && c.Port == 0 || regexp.MustCompile(`\b(hmr|https)\s*:|basicSsl|mkcert`).MatchString(text)
		if _, table, ok := strings.Cut(text, "proxy"); ok {
			c.Proxies = readProxies(table)
		}
		break
	}
	return c
}

func readProxies(table string) (all []Proxy) {
	keys := proxyKey.FindAllStringSubmatchIndex(table, -1)
	for i, at := range keys {
		entry := table[at[1]:]
		if i+1 < len(keys) {
			entry = table[at[1]:keys[i+1][0]]
		}
		p := Proxy{Prefix: table[at[2]:at[3]]}
		if target := plainTarget.FindStringSubmatch(entry); target != nil {
			p.Port, _ = strconv.Atoi(target[1])
		}
		stripping := `\brewrite\s*:\s*\(?\w+(:\s*string)?\)?\s*=>\s*\w+\.replace\(/\^` + regexp.QuoteMeta(strings.ReplaceAll(p.Prefix, "/", `\/`)) + `/,\s*(''|""|\x60\x60)\)`
		p.Strips = regexp.MustCompile(stripping).MatchString(entry)
		p.Rewrites = !p.Strips && strings.Contains(entry, "rewrite") || regexp.MustCompile(`\b(configure|bypass|headers|cookie\w+Rewrite)\b`).MatchString(entry)
		all = append(all, p)
	}
	return all
}
