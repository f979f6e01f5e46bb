---@param job 'confirm'|'debug'
---@return fun(command: lsp.Command, context: { client_id: integer })
local function rerun(job)
  return function(command, context)
    local client = assert(vim.lsp.get_client_by_id(context.client_id))
    local arguments = command.arguments --[[@as racelens.Target[] ]]
    require('racelens.confirm').one(client, job, assert(arguments[1]))
  end
end

---@type vim.lsp.Config
return {
  cmd = { 'racelens', 'lsp' },
  filetypes = {
    'c',
    'cpp',
    'cuda',
    'java',
    'kotlin',
    'objc',
    'objcpp',
    'rust',
    'toml',
    'racelens-trace',
    'racelens-witness',
  },
  root_dir = function(buffer, on_root)
    local name = vim.fs.basename(vim.api.nvim_buf_get_name(buffer))
    if vim.bo[buffer].filetype ~= 'toml' or name == 'racelens.toml' then
      on_root(require('racelens.server').root(buffer))
    end
  end,
  capabilities = {
    general = { positionEncodings = { 'utf-8' } },
    experimental = { racelensStatus = true, racelensRecord = true, racelensConfirm = true },
  },
  commands = {
    ['racelens.confirm'] = rerun('confirm'),
    ['racelens.debug'] = rerun('debug'),
    ['racelens.record'] = function(command, context)
      local client = assert(vim.lsp.get_client_by_id(context.client_id))
      local arguments = command.arguments --[[@as { folder: string }[] ]]
      require('racelens.record').run(client, vim.uri_to_fname(assert(arguments[1]).folder))
    end,
  },
  handlers = {
    ['racelens/status'] = function(_, status, context)
      require('racelens.status').update(context.client_id, require('racelens.server').without_nulls(status))
      require('racelens.quickfix').refresh(context.client_id)
    end,
    ['window/showDocument'] = function(_, params, context)
      local client = vim.lsp.get_client_by_id(context.client_id)
      local location = { uri = params.uri, range = params.selection }
      return { success = client ~= nil and require('racelens.windows').show(client, location) }
    end,
  },
}
