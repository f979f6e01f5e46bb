---@meta
--- The parts of the server's extensions that the plugin reads. See docs/internals/lsp.md.

---@class racelens.Status
---@field state 'idle'|'analyzing'
---@field summary string
---@field revision integer
---@field traces { name: string, state: string, races: integer }[]
---@field errors { message: string, location: lsp.Location }[]

---@class racelens.Race
---@field variable string
---@field undecided boolean
---@field outdated boolean
---@field accesses racelens.Access[]

---@class racelens.Access
---@field label string
---@field description string
---@field location lsp.Location
