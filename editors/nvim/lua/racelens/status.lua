--- What each server last said about its analysis.
local server = require('racelens.server')

local M = {}

---@type table<integer, racelens.Status?>
local by_client = {}

--- The clients whose next result the user is waiting for.
---@type table<integer, true?>
local awaited = {}

---@param client_id integer
---@param status racelens.Status
function M.update(client_id, status)
  by_client[client_id] = status
  vim.cmd('redrawstatus!')
  if awaited[client_id] and status.state == 'idle' then
    awaited[client_id] = nil
    server.notify(status.summary, vim.log.levels.INFO)
  end
end

--- Tells the user the result of the running analysis, since Neovim shows no progress by itself.
---@param client vim.lsp.Client
function M.announce(client)
  server.request(client, 'racelens/status', nil, function(status)
    awaited[client.id] = true
    M.update(client.id, status)
  end)
end

---@param buffer integer
---@return string
function M.text(buffer)
  local client = vim.lsp.get_clients({ name = 'racelens', bufnr = buffer })[1]
  local status = client and by_client[client.id]
  if not status or #status.traces + #status.errors == 0 then
    return ''
  end
  return 'racelens: ' .. status.summary
end

return M
