--- What each server last said about its analysis.
local server = require('racelens.server')

local M = {}

---@type table<integer, racelens.Status?>
local by_client = {}

---@class racelens.Waiter
---@field holds fun(status: racelens.Status): boolean
---@field act fun(status: racelens.Status)
---@type table<integer, racelens.Waiter[]?>
local waiters = {}

---@param client_id integer
---@param status racelens.Status
function M.update(client_id, status)
  by_client[client_id] = status
  vim.cmd('redrawstatus!')
  local waiting = waiters[client_id] or {}
  waiters[client_id] = vim.tbl_filter(function(waiter)
    return not waiter.holds(status)
  end, waiting)
  for _, waiter in ipairs(waiting) do
    if waiter.holds(status) then
      waiter.act(status)
    end
  end
end

--- Calls `act` once, as soon as the server's status is one for which `holds`.
---@param client vim.lsp.Client
---@param holds fun(status: racelens.Status): boolean
---@param act fun(status: racelens.Status)
function M.when(client, holds, act)
  server.request(client, 'racelens/status', nil, function(status)
    waiters[client.id] = vim.list_extend(waiters[client.id] or {}, { { holds = holds, act = act } })
    M.update(client.id, status)
  end)
end

--- Tells the user the result, since Neovim shows no progress by itself.
---@param status racelens.Status
function M.tell(status)
  server.notify(status.summary, status.recording and vim.log.levels.WARN or vim.log.levels.INFO)
end

---@param client vim.lsp.Client
function M.announce(client)
  M.when(client, function(status)
    return status.state == 'idle'
  end, M.tell)
end

---@param buffer integer
---@return string
function M.text(buffer)
  local client = vim.lsp.get_clients({ name = 'racelens', bufnr = buffer })[1]
  local status = client and by_client[client.id]
  if not status or #status.traces + #status.errors == 0 and not status.recording then
    return ''
  end
  return 'racelens: ' .. status.summary
end

return M
