package node_test

import (
	"cmp"
	"os"
	"path/filepath"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

// The test uses the TypeScript that checks this repository, or the package that WATCHD_TEST_TYPESCRIPT names.
func TestDecoratorMetadataComesFromTheProjectsTypeScript(t *testing.T) {
	typescript, _ := filepath.Abs(cmp.Or(os.Getenv("WATCHD_TEST_TYPESCRIPT"), "../../../../node_modules/typescript"))
	if _, err := os.Stat(typescript); err != nil {
		t.Skip("run npm ci first: ", err)
	}
	for _, kind := range []string{"module", "commonjs"} {
		t.Run(kind, func(t *testing.T) {
			dir := project(t, files{
				"package.json": `{"type": "` + kind + `"}`, "node_modules/.keep": "", "tsconfig.json": `{"extends": "./base.json"}`,
				"base.json":    `{"compilerOptions": {"experimentalDecorators": true, "emitDecoratorMetadata": true, "noEmit": true, "module": "esnext", "moduleResolution": "bundler"}}`,
				"src/types.ts": "export type ID = string\nexport interface Shape {}", "src/store.ts": "export class Store {}\nexport enum Level { Low }",
				"src/reflect.ts": `export const seen: Record<string, any> = {}
					;(Reflect as any).metadata = (key: string, value: unknown) => () => { seen[key] = value }`,
				"src/service.ts": `import { Store, Level } from "./store"
					import { ID, Shape } from "./types"
					const Injectable = (_: unknown) => {}
					@Injectable export class Service {
						constructor(store: Store, id: ID, level: Level, shape: Shape) { throw new Error("here") }
					}`,
				"src/index.ts": `import { seen } from "./reflect"
					import { Service } from "./service"
					export default (r: Request) => new Response(r.url.endsWith("/fail") ? new (Service as any)() : [Service, ...seen["design:paramtypes"]].map((type: Function) => type.name).join())`,
			})
			if err := os.Symlink(typescript, filepath.Join(dir, "node_modules", "typescript")); err != nil {
				t.Skip("cannot make a link: ", err)
			}
			s := watchdtest.Start(t, dir)
			s.Expect("/", "Service,Store,String,Number,Object")
			s.Get("/fail")
			expectError(t, s, web.EventUncaught, "src/service.ts:5", "here")
			s.Save("src/types.ts", "export type ID = boolean\nexport interface Shape {}")
			s.Expect("/", "Service,Store,Boolean,Number,Object")
		})
	}
}
