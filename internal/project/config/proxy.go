package config

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/watchd-dev/watchd/internal/text/suggest"
)

// A Proxy is an entry of [proxy]. A string there is its Target.
type Proxy struct {
	Target   string `toml:"target"`
	Strip    bool   `toml:"strip"`
	Host     string `toml:"host"`
	Insecure bool   `toml:"insecure"`
}

// Proxies returns the entries of [proxy], by their prefixes.
func (c *Config) Proxies() map[string]Proxy {
	all := map[string]Proxy{}
	for prefix, value := range c.Proxy {
		var p Proxy
		if table, isTable := value.(map[string]any); isTable {
			value = table["target"]
			p.Strip, _ = table["strip"].(bool)
			p.Host, _ = table["host"].(string)
			p.Insecure, _ = table["insecure"].(bool)
		}
		p.Target, _ = value.(string)
		all[prefix] = p
	}
	return all
}

func (c *Config) validateProxies() error {
	proxies := c.Proxies()
	for _, prefix := range slices.Sorted(maps.Keys(proxies)) {
		if table, isTable := c.Proxy[prefix].(map[string]any); isTable {
			if err := checkProxyTable(table); err != nil {
				return fmt.Errorf("entry %q %w", prefix, err)
			}
		}
		p := proxies[prefix]
		if u, err := url.Parse(p.Target); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" || !strings.HasPrefix(prefix, "/") {
			return fmt.Errorf(`entry %q must have the form "/api" = "http://127.0.0.1:9000"`, prefix)
		}
		if !httpguts.ValidHostHeader(p.Host) {
			return fmt.Errorf(`entry %q has the host %q, which must be a name such as "api.test"`, prefix, p.Host)
		}
	}
	return nil
}

func checkProxyTable(table map[string]any) error {
	fields := fieldsOf(reflect.TypeFor[Proxy](), "")
	for _, key := range slices.Sorted(maps.Keys(table)) {
		if fields[key] == nil {
			nearest, _ := suggest.Nearest(key, slices.Sorted(maps.Keys(fields)))
			return fmt.Errorf("has the unknown key %q; the nearest is %q", key, nearest)
		}
		if _, want := mismatch(table[key], fields[key], key); want != "" {
			return fmt.Errorf("has a %s that must be %s", key, want)
		}
	}
	if table["target"] == nil {
		return errors.New(`needs a target, such as "http://127.0.0.1:9000"`)
	}
	return nil
}
