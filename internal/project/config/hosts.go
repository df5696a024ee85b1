package config

import (
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/idna"
)

// allowedHost returns an entry of AllowHost without its port and its star. With a dot in front, it is a whole domain.
func allowedHost(entry string) string {
	if _, err := netip.ParseAddr(entry); err == nil {
		return entry
	}
	return strings.ToLower(strings.TrimPrefix((&url.URL{Host: entry}).Hostname(), "*"))
}

// AllowsHost reports whether the settings allow a Host name. Both ".example.com" and "*.example.com" allow a
// domain and all its subdomains.
func (c *Config) AllowsHost(name string) bool {
	return strings.EqualFold(name, c.Host) || slices.ContainsFunc(c.AllowHost, func(entry string) bool {
		allowed := allowedHost(entry)
		return name == allowed || strings.HasPrefix(allowed, ".") && strings.HasSuffix("."+name, allowed)
	})
}

// HostNames lists the names and addresses that the settings add to localhost, as a certificate has them.
func (c *Config) HostNames() (names []string) {
	for _, entry := range append([]string{c.Host}, c.AllowHost...) {
		name := allowedHost(entry)
		if addr, err := netip.ParseAddr(name); err == nil {
			if !addr.IsUnspecified() {
				names = append(names, addr.Unmap().WithZone("").String())
			}
			continue
		}
		domain, isDomain := strings.CutPrefix(name, ".")
		domain, err := idna.ToASCII(domain)
		if err != nil || domain == "" {
			continue
		}
		names = append(names, domain)
		if isDomain {
			names = append(names, "*."+domain)
		}
	}
	return names
}
