--- The quickfix list of races, kept up to date as traces change.
local server = require('racelens.server')

local M = {}

--- Typing moves races, so changes come in bursts.
local REFRESH_DELAY_MS = 200

---@type { id: integer, client: vim.lsp.Client }?
local list

--- The newest revision that each client has announced.
---@type table<integer, integer?>
local revisions = {}

--- Columns are bytes as they stand, because lsp/racelens.lua offers only UTF-8. Converting them
--- would mean reading every file, and a race without source stands in a trace of any size.
---@param races racelens.Race[]
---@return vim.quickfix.entry[]
local function entries(races)
  local items = {}
  for _, race in ipairs(races) do
    for side, access in ipairs(race.accesses) do
      table.insert(items, {
        filename = vim.uri_to_fname(access.location.uri),
        lnum = access.location.range.start.line + 1,
        col = access.location.range.start.character + 1,
        text = ('%s: %s; %s %s%s'):format(
          race.variable,
          access.description,
          race.undecided and 'may race with' or 'races with',
          assert(race.accesses[3 - side]).label,
          race.outdated and ' (may be out of date)' or ''
        ),
      })
    end
  end
  return items
end

---@param client vim.lsp.Client
---@param on_list fun(title: string, items: vim.quickfix.entry[], revision: integer)
local function fetch(client, on_list)
  server.request(client, 'racelens/status', nil, function(status)
    server.request(client, 'racelens/races', vim.empty_dict(), function(result)
      on_list('racelens: ' .. status.summary, entries(result.races), status.revision)
    end)
  end)
end

---@param client vim.lsp.Client
function M.open(client)
  fetch(client, function(title, items, revision)
    local is_current = list ~= nil and vim.fn.getqflist({ id = 0 }).id == list.id
    vim.fn.setqflist({}, is_current and 'r' or ' ', { title = title, items = items })
    list = { id = vim.fn.getqflist({ id = 0 }).id, client = client }
    vim.cmd('botright copen')
    -- The analysis may have moved on while the list was being fetched.
    local newest = revisions[client.id]
    if newest and newest ~= revision then
      M.refresh(client.id, newest)
    end
  end)
end

---@param client_id integer
---@param revision integer
function M.refresh(client_id, revision)
  revisions[client_id] = revision
  local shown = list
  if not shown or shown.client.id ~= client_id then
    return
  end
  vim.defer_fn(function()
    local exists = vim.fn.getqflist({ id = shown.id }).id == shown.id
    if exists and shown == list and revisions[client_id] == revision then
      fetch(shown.client, function(title, items)
        vim.fn.setqflist({}, 'u', { id = shown.id, title = title, items = items })
      end)
    end
  end, REFRESH_DELAY_MS)
end

return M
