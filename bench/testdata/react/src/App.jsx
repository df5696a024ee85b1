export function App() {
  return <h1>WORD</h1>
}
